"""The pages of the commands other than `report`, one module each. They work offline."""
