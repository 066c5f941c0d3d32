"""Fits whose factors of many levels are eliminated, and so never become columns."""
