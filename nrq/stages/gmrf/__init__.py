"""Noncausal Gauss-Markov random fields (Balram and Moura 1996; Asif and Moura 1996).

plane --estimation--> Field --riccati--> Regressors: whiten(plane) = errors, synthesise(errors) = plane
"""
