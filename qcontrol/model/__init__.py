"""Problems, policies and results: frozen, validated, numpy only."""
