"""The drp command: parsing and printing only."""
