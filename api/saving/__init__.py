"""Writing to the folders of users, so that nothing in them is lost."""
