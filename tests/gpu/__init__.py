"""Tools that run the GPU code without a card, and the tests that use them."""
