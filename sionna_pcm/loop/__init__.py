"""Link adaptation on slots: the loop, its parts, and its tuning."""
