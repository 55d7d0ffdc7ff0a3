"""What EPANET is asked, and the linear model made of its answers."""
