"""The coding methods, each a short composition of stages behind one protocol."""
