"""A baseline in the style of Xu et al. (2019), built from the description that Dabiri et al. give of it."""
