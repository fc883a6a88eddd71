"""The controls of the page's forms, and the command line's flags that they stand for."""
