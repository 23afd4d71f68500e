"""One report for one question: a brief of two pages, and its appendices."""
