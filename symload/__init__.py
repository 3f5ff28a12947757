"""Derive, prove, typeset and compile load-sharing reliability models."""
