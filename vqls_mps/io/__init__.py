"""Problems and circuits to and from files."""
