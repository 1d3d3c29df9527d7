"""From a result's tables to words, figures and a page."""
