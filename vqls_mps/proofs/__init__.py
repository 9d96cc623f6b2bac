"""The certificate and the classical reference. They share no code with the engines' kernels."""
