"""Problems as arrays, their exact objective, their Pyomo models and their bounds."""
