"""What the circuits would measure, without running them one by one."""
