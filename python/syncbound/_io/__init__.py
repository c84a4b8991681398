"""Reads what people type and save. Nothing here is ever evaluated or unpickled."""
