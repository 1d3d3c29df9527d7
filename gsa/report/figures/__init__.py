"""The figures, drawn with seaborn and Matplotlib."""
