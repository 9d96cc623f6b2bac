"""Linear systems and their builders."""
