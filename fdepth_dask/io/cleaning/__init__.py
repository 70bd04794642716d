"""From curves as they stand in a file to finite curves on one grid."""
