"""`Model`, an LP that is edited and solved again."""
