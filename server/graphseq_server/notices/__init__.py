"""Tell the admin, wherever they are, of what they would want to know."""
