"""Link adaptation on slots: the loop, its sources of codes, its forecasts and its tuning."""
