"""Treatments, drugs and derived results."""
