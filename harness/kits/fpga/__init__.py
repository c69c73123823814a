"""A platform's FPGA designs: where their reports come from, their budgets, and what they would fit."""
