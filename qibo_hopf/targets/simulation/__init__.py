"""Shots from ideal states: on Qibo's backends, or straight from the tree."""
