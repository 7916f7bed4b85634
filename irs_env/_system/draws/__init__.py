"""Drawing at random: normals, the fading that they stand for, and whole deployments."""
