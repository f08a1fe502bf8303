"""Recognise a grid's layout, and extract its series, its fund master or its weights."""
