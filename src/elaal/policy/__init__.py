"""Pure functions: a window's counts in, ad loads out."""
