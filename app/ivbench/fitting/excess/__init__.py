"""The errors that σ_total leaves out, as residuals reveal them: correlated noise, and more scatter than stated."""
