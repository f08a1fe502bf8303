"""Intake: decide whether a file is stored, held or refused, and check the stored data's quality."""
