"""The roadside radio: what it is given to broadcast, and the vehicles that it hears."""
