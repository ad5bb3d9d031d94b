"""One sweep with its fit. The Live and Review pages show the same view."""
