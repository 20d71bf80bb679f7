"""Models of the drive, the gear mesh, the specimen and the sensors."""
