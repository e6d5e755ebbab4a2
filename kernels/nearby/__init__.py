"""Fitting and kriging for many samples, from small systems of near neighbours (Vecchia 1988)."""
