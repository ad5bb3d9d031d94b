"""Views of the Series page that draw what `present` lays out."""
