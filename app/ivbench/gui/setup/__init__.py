"""The Set up page. Its forms are built from the config's schema, so every option is in them."""
