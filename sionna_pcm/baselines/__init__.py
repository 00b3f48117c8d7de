"""What we compare with: 5G LDPC and an untuned polar code."""
