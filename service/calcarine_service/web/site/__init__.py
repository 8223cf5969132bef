"""Server-rendered pages. They show what the API returns, and their forms call it."""
