"""The Verilog, its register map, and what writes it out. It imports only the values."""
