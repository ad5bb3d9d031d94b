"""The uncertainty of an optimum: covariance, intervals and systematic errors."""
