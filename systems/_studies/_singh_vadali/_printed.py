"""The results that Singh and Vadali print."""

# The closed-loop poles in the upper half plane, with how often each occurs.
PRINTED_POLES = {
    "z rigid": (-0.0235 + 0.1014j, 1),
    "x, y rigid": (-0.0368 + 0.1257j, 2),
    "x, y first": (-0.0381 + 0.5875j, 2),
    "z first": (-0.0376 + 0.6686j, 1),
    "x, y second": (-0.0018 + 2.7169j, 2),
    "z second": (-0.0026 + 2.7386j, 1),
}
