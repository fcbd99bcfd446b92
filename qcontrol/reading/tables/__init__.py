"""Tables, and the matrices in them."""
