"""Channels side by side under one model: their noise, and the changes that it lets stand."""
