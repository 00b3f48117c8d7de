"""What a code and a family are, their index tables and their saved forms."""
