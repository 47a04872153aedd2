"""Fits that use what the caller knows: changes, their possible places, covariates and angles."""
