"""Other frameworks' circuits as ours. A framework is imported only by whoever made its object."""
