"""Steps on the sphere and on the angles, from values and gradients alone.

A state is a real vector here. A complex one has its real and imaginary parts interleaved, which makes the
paper's pairing Re⟨u|v⟩ the plain inner product.
"""
