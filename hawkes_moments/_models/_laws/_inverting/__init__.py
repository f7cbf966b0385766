"""From a count's generating function to its chances and quantiles.

The steps are those of "The law of a count" in docs/method.md. `_inversion` takes them in turn.

- `_tilts`: steps 2 and 3, a grid of tilts and the window of each tilted law.
- `_saddles`: step 4, the tilt that serves each count.
- `_circles`: step 5, the solution around one circle.
- `_windows`: steps 6 and 7, the chances and tails in one window.
- `_far_tails`: step 8, logarithms where a window is too wide to hold.
- `_quantiles`: step 9.
"""
