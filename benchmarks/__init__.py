"""The studies behind the published figures. README.md is their index."""
